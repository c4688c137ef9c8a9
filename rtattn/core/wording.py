"""Small help with messages."""


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def gist(error: BaseException) -> str:
    """Another library's error, short enough to quote within a line."""
    return str(error).strip().partition("\n")[0][:200] or type(error).__name__

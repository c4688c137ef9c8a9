"""Heads as they behave at the wire, by each protocol's specification. They share no code with rtattn.

Each has `motors`, a `port` for head.port, `silent` to stop answering and `faulty` to answer with an error.
"""

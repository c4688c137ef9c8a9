"""What every package shares: records, settings, errors and limits."""

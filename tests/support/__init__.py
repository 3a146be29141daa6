"""What the tests share: jobs, independent oracles, and stand-ins for cables and hardware."""

"""What discrete-event simulators share: the event list, clocks, random streams and racing."""

"""Time stamps: their steps, periods and zones."""

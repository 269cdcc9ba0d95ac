"""What each format of workbook says about how its cells are shown, beyond their values."""

"""What studies need beyond single solves: resuming, remembered answers and TOPSIS."""

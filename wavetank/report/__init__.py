"""What is made of a result: analysis, plots and pages."""

"""A spreadsheet of past exams, read for how long they took."""

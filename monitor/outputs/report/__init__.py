"""What `tailmon fit` finds in one sample, as a table, as JSON and as a page. Internal."""

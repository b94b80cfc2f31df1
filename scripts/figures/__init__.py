"""Each figure of the manual, as a function that measures it and gives its Markdown."""

"""Tables, plots, logs, the HTML report, video and the live window."""

"""Reading text however it was saved, writing files whole, and finding the bundled assets."""

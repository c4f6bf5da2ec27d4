"""Tables, figures and the page that hold the results of a run."""

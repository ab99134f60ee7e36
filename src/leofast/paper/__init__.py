"""The paper: its plotted values, its experiments, and the report that compares them with ours."""

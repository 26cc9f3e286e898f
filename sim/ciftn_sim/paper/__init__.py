"""The numbers of the CI-FTN paper, beside ours."""

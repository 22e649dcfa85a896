"""Running cells: each is one policy, on one stream of requests, at one size, in one run."""

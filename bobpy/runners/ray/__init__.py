"""Workers on the nodes of a Ray cluster, which may come and go. Only the runner `ray` imports this."""

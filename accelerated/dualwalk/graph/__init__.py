"""The graph that every sampler takes, and the checks that input passes on its way to being one."""

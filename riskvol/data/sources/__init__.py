"""Where bytes come from: a file, standard input, a URL or Yahoo."""

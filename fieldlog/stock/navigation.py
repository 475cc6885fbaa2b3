from fieldlog.core.navigation import LINKS, Link

LINKS.append(Link("tabs", "stock", "Tag stock", "stock", 35, kinds=("tag-stock",)))

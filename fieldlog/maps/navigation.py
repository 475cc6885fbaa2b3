from fieldlog.core.navigation import LINKS, Link

LINKS += [Link("setup", "maps", "Maps", "map-setup", 55, roles=())]

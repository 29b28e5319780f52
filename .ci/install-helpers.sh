# For the checks that install the package into an empty project. They set `checkout` first.

# Prints name@version for each package, with the version of the lock file.
locked_versions() {
  local name
  for name; do
    node -p "'$name@' + require('$checkout/package-lock.json').packages['node_modules/$name'].version" || return
  done
}

# Prints the first TypeScript block of a page, and fails if there is none.
first_block() {
  awk '/^```ts$/ { inside = 1; next } inside && /^```/ { exit } inside' "$checkout/$1" | grep .
}

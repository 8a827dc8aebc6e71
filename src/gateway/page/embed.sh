#!/bin/sh
# Prints each file as a row of page.c's table, both plain and compressed.
set -eu

print_bytes() {
  od -An -v -tu1 | sed 's/[0-9][0-9]*/&,/g'
}

for file in "$@"; do
  name=${file##*/}
  case $name in
  *.js) type=javascript ;;
  *) type=${name##*.} ;;
  esac
  echo "{\"/${name%index.html}\", \"text/$type; charset=utf-8\", (const unsigned char[]){"
  print_bytes <"$file"
  echo "}, $(wc -c <"$file"), (const unsigned char[]){"
  gzip -9n <"$file" | print_bytes
  echo "}, $(gzip -9n <"$file" | wc -c)},"
done

#!/bin/sh
# Usage: make_archive.sh ARCHIVE VERSION_SCRIPT LIBRARY LIBRARY COMPILER [OPTION]...
#
# Joins two static libraries into one that has only the version script's global names. A version
# script does nothing for an archive, and a private name could clash with one of the user's.
set -eu
archive=$1 script=$2 first=$3 second=$4
shift 4
object=${archive%.a}.o

sed -n 's/^ *\(boosted_.*\);$/\1/p' "$script" >"$object.names"
"$@" -nostdlib -r -o "$object" -Wl,--whole-archive "$first" "$second"
"$("$@" -print-prog-name=objcopy)" --keep-global-symbols="$object.names" "$object"
rm -f "$archive"
"$("$@" -print-prog-name=ar)" rcsD "$archive" "$object"
rm "$object" "$object.names"

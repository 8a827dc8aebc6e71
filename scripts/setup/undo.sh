# Takes back what the record shows. What the owner has written since stays.
# shellcheck shell=bash

# restore_file PATH [OLD]: without OLD, the file goes.
restore_file() {
  keep_copy "$1"
  if [[ -n ${2:-} ]]; then write_whole "$sysroot$1" <"$2"; else rm -f "$sysroot$1"; fi
  rm -f "$record/after$1" "$record/before$1"
}

plan_restoring() {
  local path=$1 before=$record/before$1
  [[ -f $record/after$path && -f $sysroot$path ]] && ! cmp -s "$before" "$sysroot$path" || return 0
  if ! is_as_we_left_it "$path"; then
    say "Keeping $path, because you have edited it since."
  elif [[ -f $before ]]; then
    plan "Put back $path" restore_file "$path" "$before"
    [[ $path == "$key_file" ]] || show_difference "$path" "$before"
  else
    plan "Remove $path" restore_file "$path"
  fi
}

restore_boot_file() {
  restore_file "$@"
  say "Restart the Pi when this has ended: sudo reboot"
}

plan_restoring_boot() {
  local path old=$scratch/boot
  path=$(find_boot_file) && grep -qF -e "$block_start" -e "$set_aside" "$sysroot$path" || return 0
  without_our_lines "$sysroot$path" >"$old"
  # Only the copy knows whether the last line had an end.
  if [[ -f $record/before$path && $(<"$record/before$path") == "$(<"$old")" ]]; then
    cat "$record/before$path" >"$old"
  fi
  plan_file "$path" "$old" restore_boot_file
}

plan_stopping() {
  if is_enabled && [[ -f $record/enabled ]]; then
    plan "No longer start the service with the Pi" systemctl --quiet disable boostedd
  fi
  if is_running && [[ -f $record/enabled || -f $record/started || -f $record/installed ]]; then
    plan "Stop the service. Nobody may be riding" systemctl stop boostedd
  fi
}

plan_uninstalling() {
  local user
  if user=$(marked member) && is_member "$user"; then
    plan "Take $user out of the group boostedd" quietly gpasswd --delete "$user" boostedd
  fi
  if [[ -f $record/installed ]]; then
    plan "Remove boostedd. Its logs, keys and pack state stay" quietly dpkg --remove boostedd
  fi
}

undo() {
  ! is_live || plan_stopping
  ! is_live || plan_stopping_gateway
  plan_restoring_boot
  plan_slcan_removal
  plan_restoring "$key_file"
  plan_restoring "$wifi_file"
  plan_restoring "$settings_file"
  plan_restoring "$gateway_settings"
  plan_restoring "$token_file"
  ! is_live || plan_uninstalling
  carry_out_plan
  [[ -d $record ]] || return 0
  rm -rf "$record"
  say "Undone."
  if is_live && is_running; then
    say "The service runs on as it was. When nobody is riding: sudo systemctl restart boostedd"
  fi
}

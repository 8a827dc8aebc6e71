# The battery's page: its token, its settings, its service, and how a phone finds it.
# shellcheck shell=bash

gateway_settings=/etc/boostedd/gateway.conf
token_file=/etc/boostedd/gateway.token
actions_line='allow_actions = true; # From setup-pi, for a battery that is kept awake.'

gateway_is() {
  systemctl --quiet "is-$1" boosted-gateway 2>/dev/null
}

# gateway_setting KEY FILE
gateway_setting() {
  sed -n "s/^[[:space:]]*$1[[:space:]]*[=:][[:space:]]*\"\([^\"]*\)\".*/\1/p" "$2"
}

make_token() {
  mark_due gateway
  (umask 077 && head -c 18 /dev/urandom | basenc --base64url >"$scratch/token")
  change_file "$token_file" "$scratch/token" 600
}

change_gateway_settings() {
  mark_due gateway
  change_file "$@"
  mark gateway-opened
  if grep -qxF "$actions_line" "$2"; then mark gateway-actions; else rm -f "$record/gateway-actions"; fi
}

enable_gateway() {
  mark gateway-enabled
  systemctl --quiet enable boosted-gateway
}

start_gateway() {
  quietly setpriv --reuid boosted-gateway --regid boosted-gateway --groups boostedd \
    boosted-gateway -c "$gateway_settings" --check ||
    fail "the page's settings are wrong, for the reason above"
  systemctl restart boosted-gateway
  rm -f "$record/gateway-due"
}

install_qrencode() {
  need_packages qrencode || say "Going on without a QR code."
}

# Prints the settings on standard input with actions for a battery that is kept awake, and without
# them for any other purpose. An owner who has taken our line out, or has written one, keeps that.
with_actions_for_purpose() {
  local settings
  settings=$(cat)
  if [[ ${answer[purpose]} != keep-awake ]]; then
    grep -vxF "$actions_line" <<<"$settings"
    return
  fi
  echo "$settings"
  if [[ ! -f $record/gateway-actions ]] && grep -qE '^[^#]*\btoken_file\s*[=:]' <<<"$settings" &&
    ! grep -qE '^[^#]*\ballow_actions\s*[=:]' <<<"$settings"; then
    echo "$actions_line"
  fi
}

# An owner who has chosen who may see the page keeps that choice, and any other edit.
plan_gateway_settings() {
  local old=$sysroot$gateway_settings new=$scratch/gateway step="Open the battery's page to your network"
  local opening=("" "# From setup-pi: whoever has the token can open the page, from any machine."
    'listen = ":8080";' "token_file = \"$token_file\";")
  if [[ ! -f $old ]]; then
    old=$root/conf/gateway.conf
  elif [[ -f $record/gateway-opened ]] || grep -qE '^[^#]*\b(listen|token_file)\s*[=:]' "$old"; then
    opening=() step="Choose whether the page may read the cells and clear a lockout"
  fi
  printf '%s\n' "$(<"$old")" "${opening[@]}" | with_actions_for_purpose >"$new"
  [[ $(<"$old") != "$(<"$new")" ]] || return 0
  plan "$step, in $gateway_settings" change_gateway_settings "$gateway_settings" "$new"
  details[-1]=$(diff <(echo "$(<"$old")") "$new" | sed -n 's/^> \([^#]\)/     + \1/p; s/^< /     - /p') || true
}

plan_token() {
  [[ $(gateway_setting token_file "$scratch/gateway") == "$token_file" ]] || return 0
  [[ -f $sysroot$token_file ]] || plan "Make the page's token, $token_file" make_token
  if is_live && [[ $(stat -c %U "$token_file" 2>/dev/null) != boosted-gateway ]]; then
    plan "Give the token to the page's service" chown boosted-gateway: "$token_file"
  fi
}

plan_gateway() {
  local installing=
  if is_planned install_package || is_planned build_and_install_package; then installing=yes; fi
  if [[ ${answer[page]:-yes} == no ]]; then
    ! is_live || plan_stopping_gateway
    return
  fi
  if is_live && [[ -z $installing ]] && ! command -v boosted-gateway >/dev/null; then
    say "The installed boostedd is too old for the battery's page. To upgrade it, add: --package \"\$(scripts/package)\""
    return
  fi
  plan_gateway_settings
  plan_token
  is_live || return 0
  command -v qrencode >/dev/null || plan "Install qrencode, to draw the page's QR code" install_qrencode
  gateway_is enabled || plan "Start the page whenever the Pi starts" enable_gateway
  if ! gateway_is active || [[ -n $installing ]] || is_due gateway || is_planned make_token ||
    is_planned change_gateway_settings; then
    needs_reboot || plan "Start the page now" start_gateway
  fi
}

plan_stopping_gateway() {
  if [[ -f $record/gateway-enabled ]] && gateway_is enabled; then
    plan "Stop the battery's page. Its history stays" systemctl --quiet disable --now boosted-gateway
  fi
}

show_page_address() {
  local listen file name number tail
  [[ -f $scratch/gateway ]] && ! needs_reboot || return 0
  listen=$(gateway_setting listen "$scratch/gateway")
  file=$sysroot$(gateway_setting token_file "$scratch/gateway")
  if [[ ! $listen =~ ^(|0\.0\.0\.0|\[::\]):[0-9]+$ || ! -f $file ]]; then
    say $'\n'"The battery's page is where you have put it, in $gateway_settings."
    return
  fi
  tail=":${listen##*:}/?token=$(tr -d '[:space:]' <"$file")"
  name=$(head -n 1 "$sysroot/etc/hostname" 2>/dev/null) || name=raspberrypi
  name=${name%%.*}.local
  # Some phones cannot find a .local name, so the code has the number.
  if is_live; then number=$(hostname -I | grep -oE '([0-9]+\.){3}[0-9]+' | head -n 1) || true; fi
  echo $'\n'"The battery's page is for a phone on the same Wi-Fi. Whoever has this address can use it."
  if command -v qrencode >/dev/null; then
    printf %s "http://${number:-$name}$tail" | qrencode --type ANSIUTF8 --margin 2
  fi
  printf "  %s\n" ${number:+"http://$number$tail"} "http://$name$tail"
}

# The hats. Of two channels only the first is switched on, so that it is always can0.
# shellcheck shell=bash

# name|chip|crystal in MHz|interrupt GPIO|title. What is empty is asked for.
hats=(
  'waveshare-rs485|mcp2515||25|Waveshare RS485 CAN HAT'
  'waveshare-rs485-b|mcp2515|16|25|Waveshare RS485 CAN HAT (B)'
  'waveshare-2ch|mcp2515|16|23|Waveshare 2-CH CAN HAT (not the HAT+)'
  'waveshare-2ch-fd|mcp2518fd|40|25|Waveshare 2-CH CAN FD HAT'
  'pican2|mcp2515|16|25|PiCAN2'
  'seeed-fd|mcp2518fd|40|25|Seeed 2-Channel CAN-BUS(FD) Shield'
  'other||||Another hat'
)

is_crystal() {
  [[ $1 =~ ^([1-9][0-9]?)([.,]0*)?$ ]] || return
  local max_mhz=25
  [[ ${answer[chip]} == mcp2515 ]] || max_mhz=40
  ((BASH_REMATCH[1] >= 4 && BASH_REMATCH[1] <= max_mhz))
}

is_spi_clock() {
  local max_mhz=10
  [[ ${answer[chip]} == mcp2515 ]] || max_mhz=20
  [[ $1 =~ ^[1-9][0-9]?$ ]] && (($1 <= max_mhz))
}

is_free_gpio() {
  [[ $1 =~ ^[1-9][0-9]?$ ]] && (($1 >= 2 && $1 <= 27 && ($1 < 7 || $1 > 11)))
}

set_up_hat() {
  local row name chip crystal interrupt overlay=mcp2515-can0 clock_key=spimaxfrequency clock=
  for row in "${hats[@]}"; do
    IFS='|' read -r name chip crystal interrupt _ <<<"$row"
    [[ $name != "${answer[adapter]}" ]] || break
  done
  for name in chip crystal interrupt; do
    [[ -v answer[$name] || -z ${!name} ]] || answer["$name"]=${!name}
  done
  choose chip "Which chip is on the hat?" 'mcp2515|MCP2515 or MCP25625' 'mcp2518fd|MCP2517FD or MCP2518FD'
  ask crystal "What number is on the hat's small silver crystal (such as 12.000)?" is_crystal \
    "give whole MHz, from 4 to 25 for an MCP2515 and to 40 for an MCP2518FD"
  ask interrupt "Which GPIO does the hat's manual give for INT (often 25)?" is_free_gpio \
    "give a GPIO number from 2 to 27; 7 to 11 belong to SPI"
  answer[crystal]=${answer[crystal]%%[.,]*}
  answer["bus"]=can0
  [[ ${answer[chip]} == mcp2515 ]] || overlay=mcp251xfd,spi0-0 clock_key=speed
  # The overlays' own SPI clocks are the chips' limits.
  if [[ -v answer[spi-mhz] ]]; then
    ask spi-mhz "" is_spi_clock "give whole MHz, from 1 to 10 for an MCP2515 and to 20 for an MCP2518FD"
    clock=,$clock_key=${answer[spi-mhz]}000000
  fi
  boot_lines+=(dtparam=spi=on
    "dtoverlay=$overlay,oscillator=${answer[crystal]}000000,interrupt=${answer[interrupt]}$clock")
}

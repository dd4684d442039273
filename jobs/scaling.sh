# shellcheck shell=bash
# Shared by strong.sh and weak.sh, after common.sh.

# Sets `counts` to TUBAL_COUNTS, or else to 1, 2, 4 and so on up to $1.
choose_counts() {
  local count
  read -ra counts <<<"${TUBAL_COUNTS:-}"
  if ((${#counts[@]} == 0)); then
    for ((count = 1; count < $1; count *= 2)); do counts+=("$count"); done
    counts+=("$1")
  fi
  for count in "${counts[@]}"; do require_count "each of TUBAL_COUNTS" "$count"; done
}

# scaling_study NAME PROCESSES CONFIG [KEYS]: one fresh run for each count, into a folder of its
# own. The job's `set_keys COUNT` may fill `keys` with settings for that count.
scaling_study() {
  local name=$1 config=$3 count word keys=() folder
  choose_counts "$2"
  shift 2
  folder=${config##*/}
  folder=runs/${folder%.*}-$name
  for word in "$@"; do
    [[ $word != --output.dir=* ]] || folder=${word#*=}
  done
  for count in "${counts[@]}"; do
    set_keys "$count"
    launch "$count" "$@" ${keys[@]+"${keys[@]}"} --checkpoint.resume=no \
      --output.dir="$folder/processes=$count"
  done
  printf 'the study is in %s; plot.py draws it\n' "$folder"
}

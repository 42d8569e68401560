# Bash completion for heddle, read from its own help. For a program made with heddle_add_model():
#   complete -o default -F _heddle PROGRAM

_heddle_section() { # the names under a heading of the help
  "$1" --help 2>/dev/null | awk -v title="$2:" '!/^  / { on = $0 == title; next } on { print $1 }'
}

_heddle() {
  local program=${1/#\~/$HOME} word=$2 previous=$3 words='' help
  if ((COMP_CWORD == 1)); then
    words="$(_heddle_section "$program" Commands) --help --version"
  elif ((COMP_CWORD == 2)) && [[ $word != -* && ${COMP_WORDS[1]} =~ ^(run|check|sweep)$ ]]; then
    words=$(_heddle_section "$program" Models)
  else
    help=$("$program" "${COMP_WORDS[1]}" "${COMP_WORDS[2]}" --help 2>/dev/null)
    if [[ $word == -* ]]; then
      words=$(awk '/^  --/ { print $1 }' <<<"$help")
    elif [[ $previous == --* ]]; then # its choices, which the help lists as [a|b|c]
      words=$(awk -v name="$previous" '/^  --/ { on = $1 == name } on' <<<"$help" |
        grep -o '\[[a-z0-9|-]*\]' | tr '[]|' '   ')
    fi
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _heddle heddle

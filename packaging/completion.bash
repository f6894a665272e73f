# shellcheck shell=bash
# Bash completion for remold. It asks the command's own help, so it knows whatever the installed version does.

_remold() {
    local program=${1/#\~\//$HOME/} current=$2 previous=$3
    local help word path=() names=()
    local entry='^  ([-a-z][^ ]*)( [A-Z]+)?'
    COMPREPLY=()

    help=$("$program" --help 2>/dev/null) || return 0
    local options=${help%%$'\nCommands:'*}
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $help == *$'\nCommands:'*$'\n  '"$word "* ]] || continue
        path+=("$word")
        help=$("$program" "${path[@]}" --help 2>/dev/null)
        options+=$'\n'${help%%$'\nCommands:'*}
    done

    local line
    while IFS= read -r line; do
        [[ $line =~ $entry && ${BASH_REMATCH[1]} == -* ]] || continue
        if [[ ${BASH_REMATCH[1]} == "$previous" && -n ${BASH_REMATCH[2]} ]]; then
            if [[ ${BASH_REMATCH[2]} == ' PATH' ]]; then _remold_files "$current"; fi
            return 0
        fi
        if [[ $current == -* ]]; then names+=("${BASH_REMATCH[1]##*,}"); fi
    done <<<"$options"

    if [[ $current != -* && $help == *$'\nCommands:'* ]]; then
        while IFS= read -r line; do
            if [[ $line =~ $entry ]]; then names+=("${BASH_REMATCH[1]}"); fi
        done <<<"${help#*$'\nCommands:'}"
    elif [[ $current != -* && $help =~ $'\n  '(FILE|OLD)' ' ]]; then
        _remold_files "$current"
        return 0
    fi
    mapfile -t COMPREPLY < <(compgen -W "${names[*]}" -- "$current" | sort -u)
}

_remold_files() {
    compopt -o filenames 2>/dev/null
    mapfile -t COMPREPLY < <(compgen -f -- "$1")
}

complete -F _remold remold

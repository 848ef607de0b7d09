# Bash completion for packgatectl. Commands come from its help, and packs and keys from the running daemon.
# shellcheck shell=bash

_packgatectl_packs() {
    timeout 2 "$@" cells --json 2>/dev/null | grep -o '{"name":"[^"]*"' | cut -d'"' -f4
}

_packgatectl() {
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]}
    local ctl=("${COMP_WORDS[0]}") given=() choices i

    for ((i = 1; i < COMP_CWORD; i++)); do
        case ${COMP_WORDS[i]} in
        -c | --config) ctl+=(-c "${COMP_WORDS[++i]}") ;;
        -*) ;;
        *) given+=("${COMP_WORDS[i]}") ;;
        esac
    done

    # With no choices, bash completes file names.
    case $before,${given[0]:-},$word in
    -c,* | --config,* | --log,* | --seconds,* | --node,* | -n,*) choices= ;;
    *,scan,-*) choices='--seconds --log --json' ;;
    *,events,-*) choices='-n --readings --json' ;;
    *,decode,-*) choices='--bus --dialect --pack --json' ;;
    *,flash,-*) choices='--interface --node --list --json' ;;
    *,*,-*) choices='--config --json --help --version' ;;
    *,,*) choices=$("${ctl[0]}" --help | sed -n 's/^  \([a-z][a-z-]*\) .*/\1/p') ;;
    *,scan,* | --interface,*) choices=$(grep -lx 280 /sys/class/net/*/type 2>/dev/null | cut -d/ -f5) ;;
    --pack,*) choices=$(_packgatectl_packs "${ctl[@]}") ;;
    *,decode,* | *,flash,* | *,doctor,* | *,reload,*) choices= ;;
    *)
        local packs pack=()
        packs=$(_packgatectl_packs "${ctl[@]}")
        [ ${#given[@]} -gt 1 ] || choices=$packs
        if [[ ${given[0]} == [gs]et ]]; then
            grep -qxF -- "${given[1]:-}" <<<"$packs" && pack=("${given[1]}")
            choices+=" $(timeout 5 "${ctl[@]}" dump "${pack[@]}" 2>/dev/null | sed -n 's/^\([a-z0-9_]*\) =.*/\1/p')"
        fi
        ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "${choices:-}" -- "$word")
}

complete -o default -F _packgatectl packgatectl

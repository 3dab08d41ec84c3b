# `source job.sh PYTHON` defines `job LOG NAME ARGUMENT…` for the rules. It shows the end of the log if the job fails.
python=$1  # started with -P or -I, it imports nothing from the study folder

# Wait for a solve to save its checkpoint. Once this shell has ended, Slurm may kill all that is left of the job.
trap : TERM

job() {
    local log=$1 command=(${KACHANOV_LAUNCHER-} "$python" -P -m kachanov.workflow.jobs)
    if [[ -n ${KACHANOV_WARM-} && -z ${KACHANOV_LAUNCHER-} ]]; then
        command=("$python" -IS "${BASH_SOURCE%/*}/warm_client.py")
    fi
    "${command[@]}" "${@:2}" >"$log" 2>&1 || { tail -n 20 "$log" >&2; return 1; }
}

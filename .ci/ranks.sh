# Source this. It has what mpi.sh and slurm.sh share: it builds the command, puts it on the
# PATH, and moves to an empty folder that holds a small corpus.

checkout=$PWD
work=$(mktemp -d)
mkdir "$work/bin"
go build -o "$work/bin/stickbreak" ./cmd/stickbreak
export PATH=$work/bin:$PATH
cd "$work"
stickbreak synth hdp --topics 8 --documents 400 --length 60 -o corpus.csr 2>/dev/null >&2

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
# Shared memory alone spares Open MPI a search for networks at each start.
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_mpi_yield_when_idle=1

fail() {
	echo "$0: $1" >&2
	tail -n 15 "$work"/*.log >&2
	exit 1
}

# await WHAT COMMAND... waits for up to a minute, until the command succeeds.
await() {
	local what=$1 limit=$((SECONDS + 60))
	shift
	until "$@"; do
		[ $SECONDS -lt $limit ] || fail "gave up waiting for $what"
		sleep 0.1
	done
}

# A rank started through this notes its process id in the file pid.RANK.
cat >bin/noted <<'END'
#!/bin/sh
echo $$ >"pid.${OMPI_COMM_WORLD_RANK:-${PMI_RANK:-$SLURM_PROCID}}"
exec "$@"
END
chmod +x bin/noted

# objective FOLDER LINE prints that of a line of the trace, where $ is the last.
objective() { sed -n "$2"'s/.*"objective":\([^,}]*\).*/\1/p' "$1/trace.jsonl"; }

# near A B SHARE succeeds if A lies within that share of B. Anything but a number fails.
near() {
	[[ $1 =~ ^-?[0-9] && $2 =~ ^-?[0-9] ]] &&
		awk -v a="$1" -v b="$2" -v share="$3" 'BEGIN { exit !((a - b) ^ 2 <= (share * b) ^ 2) }'
}

# same_model A B succeeds if the topics in two folders have the same bits.
same_model() {
	stickbreak export "$1" --format npy -o "$1/npy" 2>/dev/null && stickbreak export "$2" --format npy -o "$2/npy" 2>/dev/null &&
		cmp -s "$1/npy/topics.npy" "$2/npy/topics.npy"
}

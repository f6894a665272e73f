# shellcheck shell=bash
# shellcheck disable=SC2034 # The scripts that source this file use its variables.
# Sourced by the scripts beside it: installing packages, and building into ./build.

root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd -P)
build=$root/build

build_packages=(g++ cmake ninja-build pkg-config ccache tao-pegtl-dev default-libmysqlclient-dev libfmt-dev
    libboost-dev libboost-test-dev libcli11-dev nlohmann-json3-dev libedit-dev libutfcpp-dev)
bench_packages=(libbenchmark-dev libsoci-dev)
# The programs of the private server. These packages start no service.
server_packages=(mariadb-server-core mariadb-client-core)

die() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

# Installs those of the named Debian packages that are missing.
install_packages() {
    if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
        echo "This system has no apt; going on as if it had the equivalents of: $*" >&2
        return
    fi
    local package missing=()
    for package; do
        [[ $(dpkg-query --show --showformat='<${db:Status-Status}>' "$package" 2>/dev/null) == *'<installed>'* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0

    echo "Installing ${missing[*]}" >&2
    local by_hand="apt-get update && apt-get install --no-install-recommends ${missing[*]}"
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get --quiet --option DPkg::Lock::Timeout=300)
    if ((EUID != 0)); then
        { command -v sudo >/dev/null && sudo true; } ||
            die "installing needs root, and sudo is missing or refused. Run this as root, then try again: $by_hand"
        apt=(sudo "${apt[@]}")
    fi
    # One unreachable third-party source fails the update, yet rarely the installation.
    "${apt[@]}" update </dev/null || echo "Going on with the package lists at hand." >&2
    # Without --no-remove, apt would uninstall a MySQL server to make room for MariaDB.
    "${apt[@]}" install --yes --no-install-recommends --no-remove "${missing[@]}" </dev/null ||
        die "cannot install the packages. To see why and decide for yourself, run as root: $by_hand"
}

# Takes `--server NAME` out of a script's arguments, and leaves the others in `arguments`.
read_server_option() {
    server='' arguments=()
    while (($# > 0)); do
        case $1 in
        --server=?*) server=${1#*=} ;;
        --server | --server=)
            [[ $1 == --server && -n ${2:-} ]] || die "--server takes mysql, mysql84, mysql80, mariadb or mariadb11"
            server=$2 && shift
            ;;
        *) arguments+=("$1") ;;
        esac
        shift
    done
}

# Makes the server that read_server_option found the private one. With none named, that is the one that is installed,
# and MariaDB on a system that has none.
provide_server() {
    local folder
    if [[ -n $server ]]; then
        folder=$("$root/scripts/fetch-server" "$server")
        PATH=$folder/bin:$PATH
    elif PATH=$PATH:/usr/sbin type -P mariadbd >/dev/null || ! PATH=$PATH:/usr/sbin type -P mysqld >/dev/null; then
        install_packages "${server_packages[@]}"
    fi
}

# How many compilers to run at once: JOBS, else one a core as far as each gets 1.5 GiB of memory.
job_count() {
    local count free_kib
    count=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
    free_kib=$(awk '$1 == "MemAvailable:" { print $2 }' /proc/meminfo 2>/dev/null) || true
    if [[ -n $free_kib ]] && ((free_kib / 1572864 < count)); then count=$((free_kib / 1572864)); fi
    echo "${JOBS:-$((count > 0 ? count : 1))}"
}

# Configures ./build with the given CMake options. An existing one keeps its generator and build type.
configure() {
    # CMake would remember the client library, which PKG_CONFIG_PATH can change from one run to the next.
    local options=(-S "$root" -B "$build" --log-level=WARNING -U '*remold_mysqlclient*' "$@")
    if [[ ! -f $build/CMakeCache.txt ]]; then
        options+=(-DCMAKE_BUILD_TYPE=Release)
        if [[ -z ${CMAKE_GENERATOR:-} ]] && command -v ninja >/dev/null; then options+=(-G Ninja); fi
    fi
    if [[ -n ${REMOLD_WERROR:-} ]]; then options+=("-DREMOLD_WERROR=$REMOLD_WERROR"); fi
    cmake "${options[@]}"
}

build_target() {
    cmake --build "$build" --parallel "$(job_count)" --target "$1"
}

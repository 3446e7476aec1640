#!/bin/bash
# Uses a copy of the Linux bundle as a technologist would, with no Python and no checkout.
# Needs Xvfb and xdotool.    packaging/smoke-test.sh [BUNDLE [SCREENSHOT.png]]
set -euo pipefail
bundle=$(realpath "${1:-$(dirname "$0")/../dist/SleepReview}")
screenshot=${2:+$(realpath "$2")}
work=$(realpath "$(mktemp -d)")
server='' window=''
trap 'kill $window $server 2>/dev/null || true; wait; rm -rf "$work"' EXIT

fail() { echo "FAILED: $*" >&2; exit 1; }
since() { echo "$((($(date +%s%N) - $1) / 1000000)) ms"; }
await() {
    local what=$1 deadline=$((SECONDS + 300))
    shift
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "no sign of $what"
        [[ -z $window ]] || kill -0 "$window" 2>/dev/null || fail "it ended before $what"
        sleep 0.05
    done
}

cd "$work"
mkdir home empty
copy="$work/Program files"
cp -a "$bundle" "$copy"
Xvfb -displayfd 3 -screen 0 1600x1000x24 -nolisten tcp 3>display 2>xvfb.log &
server=$!
await "a display" test -s display
DISPLAY=:$(<display)
export DISPLAY
bare=(env -i "PATH=$work/empty" "HOME=$work/home" LANG=C.UTF-8 "DISPLAY=$DISPLAY")
sleepreview() { "${bare[@]}" "$copy/sleepreview" "$@"; }

started=$(date +%s%N)
[[ $(sleepreview --version) == "SleepReview $(<"$copy/VERSION")" ]] || fail "the version"
echo "--version: $(since "$started")"
for part in torch psgscoring yasa PySide6 'Licence text: LGPL-3'; do
    grep -qi "^  $part" "$copy/THIRD-PARTY-NOTICES.txt" || fail "no notice for $part"
done
sleepreview --help >/dev/null
sleepreview models >/dev/null
sleepreview doctor --staging >doctor.txt || fail "doctor: $(<doctor.txt)"
echo "The default model and automatic staging run."

# The demo makes the night, and colleagues to compare with. The review begins in a new workspace.
sleepreview demo --no-window --workspace demo >/dev/null
mv demo/demo/recordings/simulated-8h-night.edf night.edf
started=$(date +%s%N)
"${bare[@]}" "$copy/sleepreview" night.edf --reviewer "Scorer A" --workspace lab 2>window.log &
window=$!
await "the night's window" xdotool search --onlyvisible --name 'night.*SleepReview'
echo "The window shows an 8-hour night: $(since "$started")"
await "the scores" compgen -G 'lab/cache/*.scores.npz'
echo "The whole night is detected: $(since "$started")"
if grep -iE 'python|site-packages' "/proc/$window/maps" | grep -vF "$copy/"; then
    fail "these files were loaded from outside the bundle"
fi

sleep 3
xdotool search --onlyvisible --name 'night.*SleepReview' windowfocus --sync
xdotool key a
sleep 2
[[ -z $screenshot ]] || import -window root "$screenshot"
xdotool key ctrl+q
timeout 60 tail --pid "$window" -f /dev/null || fail "Ctrl+Q did not quit"
wait "$window" || fail "the window ended with status $?: $(<window.log)"
window=''
! grep Traceback -A 30 window.log || fail "the window printed an error"

review=(night.edf --reviewer "Scorer A" --workspace lab)
sleepreview export "${review[@]}" --out arousals.edf
found=$(sleepreview events arousals.edf --json | grep -o '"kind": "arousal"' | wc -l) || true
((found == 1)) || fail "one arousal was accepted, and $found were exported"
sleepreview summary "${review[@]}" --out night.pdf
sleepreview report --workspace lab --out lab.html >/dev/null
sleepreview report --workspace demo/demo --out agreement.html >/dev/null
sleepreview report --workspace demo/demo --out agreement.pdf >/dev/null
grep -q 'image/svg' agreement.html || fail "the report has no figures"
for file in night.pdf agreement.pdf; do
    [[ $(head -c 4 $file) == %PDF ]] || fail "$file is no PDF"
done

tiny=(--set 'card.options.widths=[2,2,2,2,2]' --set schedule.epochs=1 --set schedule.examples=4)
sleepreview train --workspace demo/demo --recipe unet "${tiny[@]}" >train.log 2>&1 ||
    fail "training: $(<train.log)"

XDG_DATA_HOME=$work/menu "$copy/add-to-menu.sh"
grep -qF "Exec=\"$copy/sleepreview\"" menu/applications/sleepreview.desktop || fail "the menu entry"
echo "Passed. The bundle takes $(du -sm "$copy" | cut -f1) MiB."

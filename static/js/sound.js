// Each sound is a wave, a loudness, and notes of [hertz, seconds]. A warning is long, low and rough.
const SOUNDS = {
  tube: ["sine", 0.25, [[1320, 0.08]]],
  plate: ["sine", 0.25, [[880, 0.08], [1320, 0.1]]],
  note: ["triangle", 0.35, [[1320, 0.08], [990, 0.08], [1320, 0.08]]],
  warning: ["square", 0.35, [[220, 0.22], [165, 0.22], [220, 0.22], [165, 0.3]]],
};
const GAP = 0.03;

let context;
let warningEnds = 0;

/** Browsers allow sound only once a key or the screen has been pressed. */
function wake() {
  context ??= new AudioContext();
  if (context.state !== "running") context.resume();
}
for (const name of ["keyup", "click"]) document.addEventListener(name, wake, { capture: true });

export function play(name) {
  // Nothing cheerful is played over a warning.
  if (!context || context.currentTime < warningEnds) return;
  const [type, gain, notes] = SOUNDS[name];
  const volume = new GainNode(context, { gain });
  volume.connect(context.destination);
  let at = context.currentTime;
  for (const [frequency, seconds] of notes) {
    const note = new OscillatorNode(context, { type, frequency });
    note.connect(volume);
    note.start(at);
    note.stop(at + seconds);
    at += seconds + GAP;
  }
  if (name === "warning") warningEnds = at;
}

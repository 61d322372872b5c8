// Sound, if it is wanted. All of it comes from straight ahead, since sound from one side draws attention there.
import { parts } from "./store.js";

const NOTE_S = 0.13;
const TUNES = { go: [660], hit: [660, 880], miss: [247], unanswered: [330], won: [523, 659, 784, 1047], over: [392, 330, 262] };
const CUE_TUNES = [[392, 392], [784, 784], [392, 784, 392], [784, 392, 784]]; // by the task's position
const REST_TUNE = [294];
let audio = null;

function play(notes) {
  if (!parts.wishes?.sound) return;
  audio ??= new AudioContext();
  audio.resume();
  notes.forEach((frequency, index) => {
    const begins = audio.currentTime + index * NOTE_S;
    const [tone, volume] = [new OscillatorNode(audio, { frequency, type: "triangle" }), new GainNode(audio, { gain: 0 })];
    volume.gain.setValueAtTime(0, begins).linearRampToValueAtTime(0.25, begins + 0.01).linearRampToValueAtTime(0, begins + NOTE_S);
    tone.connect(volume).connect(audio.destination);
    tone.start(begins);
    tone.stop(begins + NOTE_S);
  });
}

export const chime = (name) => play(TUNES[name]);

// Only a voice on this computer will do: others send the words away. Returns whether there is one.
export function speak(text) {
  const voices = (window.speechSynthesis?.getVoices() ?? []).filter((voice) => voice.localService);
  const voice = voices.find((each) => each.default) ?? voices[0];
  if (!voice || !parts.wishes?.sound) return false;
  speechSynthesis.cancel();
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { voice }));
  return true;
}

export function soundCue(title, position) {
  if (!speak(title)) play(CUE_TUNES[position] ?? REST_TUNE);
}

window.speechSynthesis?.getVoices(); // the first call only starts to load them

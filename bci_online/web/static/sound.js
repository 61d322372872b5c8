// Sound, if it is wanted. All of it comes from straight ahead, since sound from one side draws attention there.
import { parts } from "./store.js";

const NOTE_S = 0.13;
const TUNES = { go: [660], relax: [440, 330], hit: [660, 880], miss: [247], unanswered: [330], won: [523, 659, 784, 1047], over: [392, 330, 262] };
const CUE_TUNES = [[392, 392], [784, 784], [392, 784, 392], [784, 392, 784]]; // by the task's position
const REST_TUNE = [294];
const ALARM = [988, 784, 988, 784, 988, 784, 988, 784];
let audio = null;

// A browser plays nothing until the page has been clicked, unless it was told to trust it.
export function maySound() {
  audio ??= new AudioContext();
  audio.resume();
  return audio.state === "running";
}

function play(notes, gain = 0.25) {
  if (!maySound() && !navigator.userActivation?.hasBeenActive) return; // or they would all play at the first click
  notes.forEach((frequency, index) => {
    const begins = audio.currentTime + index * NOTE_S;
    const [tone, volume] = [new OscillatorNode(audio, { frequency, type: "triangle" }), new GainNode(audio, { gain: 0 })];
    volume.gain.setValueAtTime(0, begins).linearRampToValueAtTime(gain, begins + 0.01).linearRampToValueAtTime(0, begins + NOTE_S);
    tone.connect(volume).connect(audio.destination);
    tone.start(begins);
    tone.stop(begins + NOTE_S);
  });
}

export const chime = (name) => parts.preferences?.sound && play(TUNES[name]);
export const alarm = () => play(ALARM, 0.9); // whatever the Sound switch says

// Only a voice on this computer will do: others send the words away. Those of the page's language come first.
export function voices() {
  const native = (voice) => voice.lang.startsWith(document.documentElement.lang.split("-")[0]);
  const local = (window.speechSynthesis?.getVoices() ?? []).filter((voice) => voice.localService);
  return local.sort((a, b) => native(b) - native(a) || b.default - a.default);
}

export const chosenVoice = () => voices().find(({ name }) => name === parts.preferences?.voice) ?? voices()[0];

// Without a voice, a tune stands in.
export function speak(text, tune = TUNES.won, voice = chosenVoice()) {
  if (!voice) return play(tune);
  speechSynthesis.cancel();
  return speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { voice }));
}

export const soundCue = (title, position) => parts.preferences?.sound && speak(title, CUE_TUNES[position] ?? REST_TUNE);

window.speechSynthesis?.getVoices(); // the first call only starts to load them

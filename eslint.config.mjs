import js from "@eslint/js";
import globals from "globals";

// The scripts of release 1.0 are not linted. Every other one is: do not add to this list.
const UNLINTED = [
  "main.js",
  "base/{dom,canvas,slider}.js",
  "state/{connection,store,playback,positions}.js",
  "stage/{controls,figures,inspector,network,outcomes,sum,timeline,touch}.js",
  "panels/{compare,dials,generators,lessons,panels,share,theory,upload}.js",
];

export default [
  { ignores: [".venv*/", "build/", "dist/", ...UNLINTED.map((path) => `opinion_model/app/static/${path}`)] },
  js.configs.recommended,
  { languageOptions: { globals: globals.browser } },
];

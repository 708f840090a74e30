import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {files: ["server/**"], languageOptions: {globals: globals.browser}},
  {files: ["bench/**", "test/**"], languageOptions: {globals: globals.node}},
];

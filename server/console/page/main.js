import {NotSignedIn, useCredentials} from "./api.js";
import {$} from "./dom.js";
import {getText, setText} from "./editor.js";
import {Run} from "./run.js";
import {refresh, showExamples} from "./sidebar.js";

const surveyInterval = 1000;

let run;

async function start(options) {
  const sql = getText();
  if (!sql.trim()) return;
  while (run?.active) {
    run.hangUp();
    await run.ended;
  }
  run = new Run(sql, options);
  run.ended.then(survey);
}

function open(sql, options) {
  setText(sql);
  start(options);
}

async function survey() {
  try {
    await refresh(open);
    $("sign-in").close();
  } catch (error) {
    if (!(error instanceof NotSignedIn)) $("server").textContent = `No answer: ${error.message}`;
    else if ($("sign-in").open) $("refusal").textContent = error.message;
    else $("sign-in").showModal();
  }
}

async function keepSurveying() {
  if (!document.hidden && !$("sign-in").open) await survey();
  setTimeout(keepSurveying, surveyInterval);
}

$("run").onclick = () => start();
$("stop").onclick = () => run.stop();
addEventListener("keydown", event => {
  if ($("sign-in").open) return;
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) $("run").click();
  if (event.key === "Escape") $("stop").click();
});
// A browser may keep a page that was left, and its connections, for the Back button.
addEventListener("pagehide", () => run?.hangUp());

$("sign-in").onsubmit = event => {
  event.preventDefault();
  const {user, password} = event.target.elements;
  useCredentials(user.value, password.value);
  password.value = $("refusal").textContent = "";
  $("sign-out").hidden = false;
  survey();
};
$("sign-out").onclick = () => location.reload();

keepSurveying();
const [example] = await showExamples(open);
if (example && !getText()) setText(example.sql);

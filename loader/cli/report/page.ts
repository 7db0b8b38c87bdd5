import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { IndexLoad } from "../../../crds/indexload.ts";
import { formatCount, formatDuration } from "../../format-numbers.ts";
import { aboutSource } from "../summary.ts";
import { drawCharts } from "./draw-charts.ts";
import { errorsSection } from "./error-table.ts";
import type { RunErrors } from "./errors.ts";
import { type Html, html, trusted } from "./html.ts";
import { figuresOf, nextStepOf, rowsSection, secondsOf, sentenceOf } from "./outcome.ts";
import { chartData, paceSection } from "./pace.ts";
import type { RunFacts } from "./runs.ts";
import { STYLE } from "./style.ts";
import type { Timeline } from "./timeline.ts";

export interface ReportFacts {
  load: IndexLoad;
  run: RunFacts;
  earlier: RunFacts[];
  isLatest: boolean;
  timeline: Timeline;
  errors: RunErrors;
  /** The arguments that name the load to another command. */
  inputs: string;
  now: Date;
}

export function pageOf({ load, run, earlier, isLatest, timeline, errors, inputs, now }: ReportFacts): string {
  const { name, namespace } = load.metadata;
  const script = timeline.x.length > 0 ? scriptFor(timeline) : "";
  // The browser itself then refuses every request, and every script but this one.
  const policy = `default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash("sha256", script, "base64")}'`;
  const warnings = [...(run.status.warnings ?? []), ...errors.warnings, ...timeline.warnings];
  const hasValues = errors.groups.some(({ example }) => example);
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${name}: ${run.state} · IndexLoad</title>
<style>${trusted(library("uPlot.min.css") + STYLE)}</style></head>
<body><main>
  <header class="top">
    <p><b>IndexLoad</b><span class="muted"> / ${namespace !== "default" && `${namespace} / `}</span>${name} ${badge(run)}</p>
    <p class="muted">${run.status.startTime && timeOf(run.status.startTime)}</p>
  </header>
  <h1>${sentenceOf(run)}</h1>
  ${routeOf(load, run, isLatest)}
  ${nextStepOf(run, inputs, isLatest)}
  ${figuresOf(run)}
  ${rowsSection(run)}
  ${run.plan && paceSection(timeline)}
  ${errorsSection(errors, inputs)}
  ${warnings.length > 0 && html`<section id="warnings"><h2>Warnings</h2><ul>${warnings.map((text) => html`<li>${text}</li>`)}</ul></section>`}
  ${earlierSection(earlier)}
  <footer class="muted">Run ${run.name}, as of ${timeOf(now.toISOString())}.
    ${hasValues ? "The examples on this page hold rows' values." : "This page holds no row's values."}</footer>
</main>${script !== "" && html`<script>${trusted(script)}</script>`}</body></html>
`.markup;
}

function library(file: string): string {
  return readFileSync(createRequire(import.meta.url).resolve(`uplot/dist/${file}`), "utf8");
}

function scriptFor(timeline: Timeline): string {
  const script = `${library("uPlot.iife.min.js")}\n(${drawCharts})(window, ${JSON.stringify(chartData(timeline))});`;
  // A browser hashes the script after it has normalised line ends.
  return script.replace(/\r\n?/g, "\n");
}

function badge({ state }: RunFacts): Html {
  return html`<span class="badge ${state}">${state}</span>`;
}

function timeOf(iso: string): string {
  return `${iso.slice(0, 10)} ${iso.slice(11, 19)} UTC`;
}

/** A run does not store its source's address, so the manifest's is given only for the latest. */
function routeOf({ spec }: IndexLoad, { status }: RunFacts, isLatest: boolean): Html {
  const { index = spec.target.index } = status;
  const about = aboutSource(status);
  return html`<p class="route muted">${isLatest && html`From <code>${spec.source.uri ?? spec.source.table}</code> `}${about && `(${about}) `}
    ${index !== undefined && html`into <code>${index}</code>`}</p>`;
}

function earlierSection(runs: RunFacts[]): Html {
  if (runs.length === 0)
    return html`<section id="earlier"><h2>Earlier runs</h2><p class="muted">The store has none.</p></section>`;
  const rowOf = (run: RunFacts) => {
    const { rows, throughput, reason, message } = run.status;
    const seconds = secondsOf(run);
    const why = run.state === "Failed" ? reason : run.state === "Unreadable" && message;
    return html`<tr><td class="one-line"><code>${run.name}</code></td><td>${badge(run)} <span class="muted">${why}</span></td>
      <td class="number">${rows && formatCount(rows.indexed)}</td><td class="number">${rows && formatCount(rows.failed)}</td>
      <td class="number">${seconds !== undefined && formatDuration(Math.max(1, seconds))}</td>
      <td class="number">${run.state === "Succeeded" && throughput && formatCount(throughput.docsPerSecond)}</td></tr>`;
  };
  return html`<section id="earlier"><h2>Earlier runs</h2><div class="scrolls"><table>
    <thead><tr><th>Run</th><th>Outcome</th><th class="number">Indexed</th><th class="number">Failed</th>
      <th class="number">Time</th><th class="number">Documents/s</th></tr></thead>
    <tbody>${runs.map(rowOf)}</tbody></table></div></section>`;
}

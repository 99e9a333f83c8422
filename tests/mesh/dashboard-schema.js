// Type-checks a dashboard, and each panel's options, against @grafana/schema.
// Usage: node dashboard-schema.js DASHBOARD.json, with NODE_PATH naming the node_modules to use.

const fs = require("fs");
const path = require("path");
const ts = require("typescript");

const PANELS = { geomap: "Geomap", nodeGraph: "NodeGraph", stat: "Stat", timeseries: "TimeSeries" };
const PRELUDE = `
import type { Dashboard, GraphFieldConfig } from "@grafana/schema";
// JSON holds an enum's value, where TypeScript wants its member.
type Json<T> = T extends string ? \`\${T}\` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;`;

function optionsType(type) {
  const folder = `@grafana/schema/dist/types/raw/composable/${type.toLowerCase()}/panelcfg/x`;
  // Grafana fills in the options that are left out.
  return `Partial<import("${folder}/${PANELS[type]}PanelCfg_types.gen.d.ts").Options>`;
}

const dashboard = JSON.parse(fs.readFileSync(process.argv[2], "utf8"));
const check = (value, type) => `(${JSON.stringify(value, null, 1)}) satisfies Json<${type}>;`;
const checks = dashboard.panels.flatMap((panel) => [
  check(panel.options, optionsType(panel.type)),
  check(panel.fieldConfig?.defaults.custom ?? {}, "GraphFieldConfig"),
]);
const source = [PRELUDE, check(dashboard, "Dashboard"), ...checks].join("\n");

// The file is never written. Its name only tells the compiler where to look for packages.
const file = path.join(process.env.NODE_PATH, "..", "dashboard.ts");
const options = {
  strict: true,
  skipLibCheck: true,
  lib: ["lib.es2020.d.ts"],
  module: ts.ModuleKind.Preserve,
  types: [],
};
const host = ts.createCompilerHost(options);
host.readFile = (name) => (name === file ? source : ts.sys.readFile(name));
const faults = ts.getPreEmitDiagnostics(ts.createProgram([file], options, host));
process.stdout.write(ts.formatDiagnostics(faults, host));
process.exitCode = faults.length ? 1 : 0;

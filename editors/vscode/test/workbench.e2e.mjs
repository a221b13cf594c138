// The packaged extension in real VS Code. The scenarios share one window and run in order.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { after, before, test } from "node:test";
import { eventually, texts, Workbench } from "./support/workbench.mjs";

const code = new Workbench();
const witness = path.join(code.scratch, "the workspace's server ran");
const ownServer = code.write(
  "server.sh",
  `#!/bin/sh\ntouch "${witness}"\nexec "${process.env.PETRILENS}" "$@"\n`,
  0o755,
);
code.write(".vscode/settings.json", JSON.stringify({ "petrilens.server.path": ownServer }));

fs.cpSync(path.join(import.meta.dirname, "../../../models"), path.join(code.folder, "models"), { recursive: true });

before(() => code.start("machine.csrl"));
after(() => code.stop());

let failures = 0;

function scenario(name, body) {
  test(name, async () => {
    assert.ok(failures < 2, "not tried, as two failures have left the window in an unknown state");
    try {
      await body(code.page);
      assert.deepEqual(code.faults.splice(0), []);
    } catch (error) {
      failures += 1;
      await code.screenshot(`failed-${name.replace(/\W+/g, "-")}`);
      await code.keys("Escape");
      throw error;
    }
  });
}

const lens = (file, index, title) =>
  eventually(async () => assert.match((await code.lenses(file))[index] ?? "", title));
const shows = (locator, pattern) => eventually(async () => assert.match((await texts(locator)).join("\n"), pattern));
const names = (locator) => locator.evaluateAll((nodes) => nodes.map((node) => node.dataset.name));
const lit = (net, expected) => eventually(async () => assert.deepEqual(await names(net.locator(".enabled")), expected));
const holds = (net, place, tokens) => net.locator(`.place[data-name="${place}"][data-tokens="${tokens}"]`).waitFor();
const statusItem = () => code.page.locator('[id="petrilens.petrilens.status"]');

async function show(name) {
  const tab = code.page.locator(".tab", { hasText: new RegExp(`^${name}$`) });
  await ((await tab.count()) ? tab.click() : code.command(`petrilens: Show ${name}`));
  return code.panel(name.toLowerCase());
}

/** Points at a plot, a fraction of its width from the left. */
async function hover(plot, fraction) {
  await plot.scrollIntoViewIfNeeded();
  const { width } = await plot.boundingBox();
  await plot.hover({ position: { x: width * fraction, y: 60 } });
}

scenario("the bundled server gives values, whatever an untrusted workspace asks for", async (page) => {
  await lens("machine.csrl", 0, /^0\.393469$/);
  await lens("machine.csrl", 1, /^0\.80*$/);
  await shows(page.locator(".statusbar"), /Restricted Mode/);
  assert.ok(!fs.existsSync(witness));
});

scenario("once the workspace is trusted, its setting chooses the server", async (page) => {
  await page.locator(".statusbar").getByText("Restricted Mode").click();
  await page
    .getByRole("button", { name: /^Trust( |$)/ })
    .first()
    .click();
  await eventually(() => assert.ok(fs.existsSync(witness)));
  await page.locator(".tab", { hasText: "Workspace Trust" }).click({ button: "middle" });
});

scenario("a server that is not there is named, and the bundled one takes over", async (page) => {
  await code.configure({ "petrilens.server.path": "nowhere" });
  await shows(
    page.locator(".notification-toast"),
    /petrilens uses .*server\/petrilens.* Tried .*nets\/nowhere does not exist/,
  );
  await code.command("Notifications: Clear All Notifications");
  await code.configure({});
});

scenario("a typo is underlined, and its quick fix applied", async (page) => {
  await code.open("typo.andl", "decya");
  await code.editor.locator(".squiggly-error").waitFor();
  await code.keys("Control+.");
  await shows(page.locator(".action-widget .monaco-list-row.focused"), /decay/);
  await code.screenshot("quick-fix");
  await code.keys("Enter");
  await shows(code.editor.locator(".view-line"), /decay \* atoms;/);
  await code.editor.locator(".squiggly-error").waitFor({ state: "detached" });
  await code.keys("Control+S");
});

scenario("completion, snippets and hover appear", async (page) => {
  await code.open("machine.csrl", '"fails"');
  await code.keys("Control+End");
  await page.keyboard.type("perf");
  await shows(page.locator(".suggest-widget.visible .label-name"), /^performability$/m);
  await code.keys("Escape", "Shift+Home");
  await page.keyboard.type("S=? [ do");
  // Keys this fast outrun the list that `[` opens, so it is asked for anew.
  await eventually(async () => {
    await code.keys("Escape", "Control+Space");
    const focused = page.locator(".suggest-widget.visible .focused .label-name");
    await eventually(async () => assert.deepEqual(await texts(focused), ["down"]), 3000);
  });
  await code.keys("Escape");
  await code.command("File: Revert File");
  await code.open("machine.andl", "repair_rate;");
  await code.keys("Control+K", "Control+I");
  await shows(page.locator(".monaco-hover:visible"), /repair_rate = 2/);
  await code.keys("Escape");
});

scenario("a lens turns stale on an edit, and is right again after a run", async (page) => {
  await code.open("machine.csrl");
  await lens("machine.csrl", 0, /^0\.393469$/);
  await code.configure({ "petrilens.autoRun": false });
  await code.open("machine.andl", "0.5");
  await code.keys("Delete", "Delete", "Delete", "1");
  await code.open("machine.csrl", "up = 1");
  await lens("machine.csrl", 0, /^0\.393469 \(stale\)$/);
  await page.locator(".codelens-decoration a", { hasText: "0.393469" }).click();
  await lens("machine.csrl", 0, /^0\.632121$/);
  await lens("machine.csrl", 1, /stale/);
  await code.command("petrilens: Run Property at Cursor");
  await lens("machine.csrl", 1, /^0\.666667$/);
  await lens("machine.csrl", 2, /stale/);
  await code.command("petrilens: Run All Properties");
  await lens("machine.csrl", 2, /^0\.950213$/);
  await code.open("machine.andl");
  await code.command("File: Revert File");
});

scenario("a long run is cancelled, by its lens or from the status bar", async (page) => {
  await code.configure({ "petrilens.autoRun": false, "petrilens.threads": 1 });
  await code.open("slow.csrl");
  const link = page.locator(".codelens-decoration a");
  for (const control of [link, statusItem()]) {
    await lens("slow.csrl", 0, /^▶ run/);
    await link.click();
    await lens("slow.csrl", 0, /^running.* · cancel$/);
    await shows(statusItem(), /running/);
    await control.click();
    await shows(statusItem(), /^petrilens$/);
  }
  await lens("slow.csrl", 0, /^▶ run/);
  await code.keys("Escape");
  await page.locator(".tab.active").click({ button: "middle" });
  await code.configure({ "petrilens.sensitivity": true });
});

scenario("the results have enclosures, curves with values on hover, and sensitivities", async () => {
  await code.open("machine.csrl");
  const results = await show("Results");
  await shows(results.locator(".properties tbody tr"), /^fails.*0\.393469\[.*\]proved/);
  const [low, high] = JSON.parse((await texts(results.locator(".interval")))[0]);
  assert.ok(low <= 1 - Math.exp(-0.5) && 1 - Math.exp(-0.5) <= high);
  await shows(results.locator("section", { hasText: "available" }).locator("tbody tr"), /^fail_rate0\.2% less-0\.32$/m);
  for (const [name, axis] of [
    ["fails", "time"],
    ["worn out", "up"],
  ]) {
    const plot = results.locator("section", { hasText: name }).locator(".plot");
    await eventually(async () => {
      await hover(plot, 0.5);
      const [, at, value] = new RegExp(`^${axis} = ([\\d.]+): ([\\d.]+)`).exec(await plot.locator(".tip").innerText());
      assert.ok(at > 0 && Math.abs(value - (1 - Math.exp(-0.5 * at))) < 1e-5, `${value} at ${at}`);
    });
  }
  await code.screenshot("results");
  await code.configure({});
});

scenario("the results follow the active file: a sweep as a plot, a table and CSV", async (page) => {
  await code.open("sweep.csrl");
  const results = await show("Results");
  await shows(results.locator(".sweep tbody tr"), /^320\.40*\[/m);
  await eventually(async () => assert.equal(await results.locator(".series circle").count(), 8));
  assert.deepEqual(await texts(results.locator(".key")), ["repair_rate = 1", "repair_rate = 2"]);
  await code.screenshot("sweep");
  await results.getByText("Export CSV").click();
  await eventually(async () => assert.match(await page.locator(".quick-input-box input").inputValue(), /sweep\.csv$/));
  await page.locator(".quick-input-widget").getByRole("button", { name: "OK" }).click();
  await eventually(() =>
    assert.match(
      fs.readFileSync(`${code.folder}/sweep.csv`, "utf8"),
      /^fail_rate,repair_rate,.*\n(.*available.*\n){8}$/,
    ),
  );
});

scenario("a trace is a table of markings, and can be stepped through in the net", async () => {
  await code.open("pumps.csrl");
  const results = await show("Results");
  await shows(
    results.locator(".trace tr"),
    /^Firedrunningsparebroken\n0initially21·\n1fail111\n2start201\n3fail1·2\n4fail0·3$/,
  );
  await results.getByText("Step through").click();
  const net = await code.panel("net");
  await shows(net.locator(".count"), /Step 0 of 4/);
  for (let step = 1; step <= 4; step++) {
    await net.getByText("Forward").click();
    await shows(net.locator(".count"), new RegExp(`Step ${step} of 4`));
  }
  await holds(net, "broken", 3);
  await lit(net, ["repair"]);
  await net.getByText("Reset").click();
  await holds(net, "broken", 0);
});

scenario("a click fires a lit transition, and one on a place goes to its source", async (page) => {
  const net = await show("Net");
  await lit(net, ["fail"]);
  await net.locator('[data-name="fail"] .symbol').click();
  await holds(net, "broken", 1);
  await lit(net, ["start"]);
  await shows(net.locator(".state"), /Vanishing/);
  await net.locator('[data-name="start"] .symbol').click();
  await lit(net, ["fail", "repair"]);
  await net.locator('[data-name="spare"] .shape').click();
  await page.locator('.monaco-editor.focused[data-uri$="/pumps.andl"]').waitFor();
  await shows(page.locator(".statusbar"), /Ln 9, Col 8 \(5 selected\)/);
  await holds(net, "spare", 0);
});

scenario("the drawing follows the text", async (page) => {
  const net = await show("Net");
  await code.open("pumps.andl", "  broken = 0");
  await page.keyboard.insertText("extra = 9;");
  await holds(net, "extra", 9);
  await code.command("File: Revert File");
  await net.locator('[data-name="extra"]').waitFor({ state: "detached" });
});

scenario("each kind of arc and transition has its symbol, and a net named <script> stays text", async () => {
  await code.open("symbols.csrl");
  const results = await show("Results");
  await shows(results.locator(".properties button"), /^<img src=x>$/m);
  assert.equal(await results.locator("img").count(), 0);
  await code.open("symbols.andl");
  const net = await show("Net");
  await shows(net.locator("h1"), /^<script>document.title = "ran"<\/script>$/);
  assert.deepEqual([await net.locator("body script").count(), await net.title()], [1, "Net"]);
  const heads = await net.locator(".arc path").evaluateAll((arcs) => arcs.map((arc) => arc.getAttribute("marker-end")));
  const kinds = ["input", "output", "assign", "read", "inhibitor", "equal", "modifier"];
  assert.deepEqual(new Set(heads), new Set(kinds.map((kind) => `url(#head-${kind})`)));
  assert.deepEqual(await names(net.locator(".stochastic, .immediate, .deterministic, .scheduled")), [
    "take",
    "clear",
    "fill",
    "tick",
  ]);
  for (const frame of [results, net]) {
    const policy = await frame.locator('meta[http-equiv="Content-Security-Policy"]').getAttribute("content");
    assert.match(policy, /^default-src 'none';/);
    assert.doesNotMatch(policy, /unsafe|connect-src/);
  }
  await code.screenshot("symbols");
});

scenario("a very large net shows the neighbourhood of the cursor", async () => {
  const net = await show("Net");
  await code.open("ring.candl", "seat = ");
  await shows(net.locator(".facts"), /2,002 places · 2,002 transitions · the 100 nearest to seat_1/);
  assert.equal(await net.locator(".place, .transition").count(), 100);
  await code.screenshot("large");
  await net.locator('[data-name="seat_3"] .shape').click();
  await shows(net.locator(".facts"), /nearest to seat_3$/);
  await code.editor.click();
  await code.goTo("ring.candl", "lamp = ");
  await eventually(async () => assert.deepEqual(await names(net.locator(".place")), ["lamp", "dark"]));
});

scenario("the case studies are drawn", async () => {
  const net = await show("Net");
  for (const [name, nodes] of [
    ["kanban", 32],
    ["erk", 22],
    ["fms", 0],
    ["cluster", 0],
    ["mapk", 0],
    ["polling10", 0],
  ]) {
    await code.open(`${name}.andl`);
    await shows(net.locator("h1"), new RegExp(name.slice(0, 3), "i"));
    if (nodes) assert.equal(await net.locator(".place, .transition").count(), nodes);
    await code.screenshot(name);
  }
});

scenario("the server is restarted", async () => {
  await code.configure({ "petrilens.autoRun": false });
  await code.open("pumps.csrl");
  await lens("pumps.csrl", 3, /false/);
  await code.command("petrilens: Restart Server");
  await lens("pumps.csrl", 3, /^▶ run/);
  await code.configure({});
});

scenario("the panels follow the colour theme", async (page) => {
  await code.open("pumps.csrl");
  await code.command("View: Close Other Editors in Group");
  await lens("pumps.csrl", 3, /false/);
  await code.command("View: Split Editor Down");
  await code.open("pumps.andl");
  await code.command("View: Close Other Editors in Group");
  const net = await show("Net");
  await code.command("View: Move Editor into Group Below");
  const results = await code.panel("results");
  await shows(results.locator(".properties"), /false/);
  await net.locator('[data-name="fail"] .symbol').click();
  await net.locator('.enabled[data-name="start"] .symbol').click();
  await lit(net, ["fail", "repair"]);
  for (const theme of ["light", "dark"]) {
    await code.theme(theme);
    for (const frame of [results, net]) {
      await eventually(async () => {
        const colour = await frame
          .locator("body")
          .evaluate((body) => globalThis.getComputedStyle(body).backgroundColor);
        assert.equal(Number(/\d+/.exec(colour)) > 128, theme === "light");
      });
    }
    await hover(results.locator(".plot").first(), 0.4);
    assert.equal(await page.locator(".notification-toast").count(), 0);
    await code.screenshot(theme);
  }
});

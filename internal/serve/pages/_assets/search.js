// The search box of an export. It applies the rules of the Go package finder, under the same names, to
// the index that finder.Files makes. Nothing is fetched before there is a query.
"use strict";

const resultsLength = 50;
const minPrefix = 3;
const maxShards = 8; // for one lookup, which bounds what a query such as "lib" downloads
const [wholeName, lastOfName, wholePath, lastOfPath, withinName, startOfFileName, withinSummary, noMatch] = Array(8).keys();

const spaced = name => name.replace(/[\s/_-]+/g, " ");
const compare = (a, b) => (a > b) - (a < b);

function parse(typed) {
  let text = typed.replace(/^[\s"']+|[\s"']+$/g, "");
  const publisherPrefix = text.match(/^(?:pkg:)?\/\/([^/]*)\//);
  text = text.slice(publisherPrefix?.[0].length);
  const versionSuffix = text.match(/@(?:latest|(\d[\d.,:TZ-]*))?$/);
  text = text.slice(0, versionSuffix?.index);
  text = text.replace(/^pkg:/, "").replace(/^\.\//, "").replace(/^[/*]+|[/*]+$/g, "").toLowerCase();
  return {publisher: publisherPrefix?.[1], version: versionSuffix?.[1], text, spaced: spaced(text), words: text.split(/\s+/).map(globToRegExp)};
}

function globToRegExp(glob) {
  return new RegExp(glob.replace(/[\\^$.+()[\]{}|]/g, "\\$&").replaceAll("?", ".").replace(/\*+/g, ".*"));
}

function rankName(query, pkg) {
  const name = pkg.name.toLowerCase();
  if (name === query.text) return wholeName;
  const names = name.split("/");
  if (names.some((_, i) => spaced(names.slice(i).join("/")) === query.spaced)) return lastOfName;
  const hasEveryWordIn = text => query.words.every(word => word.test(text));
  if (hasEveryWordIn(name)) return withinName;
  return hasEveryWordIn(name + " " + pkg.summary.toLowerCase()) ? withinSummary : noMatch;
}

function splitPath(path) {
  const slash = path.lastIndexOf("/") + 1;
  return ["/" + path.slice(0, slash), path.slice(slash)];
}

function rankPath(query, path) {
  const [dir, base] = splitPath(path);
  const [wantedDir, wantedBase] = splitPath(query.text);
  if (path === query.text) return wholePath;
  if (!dir.endsWith(wantedDir)) return noMatch;
  if (base === wantedBase) return lastOfPath;
  return wantedBase.length >= minPrefix && base.startsWith(wantedBase) ? startOfFileName : noMatch;
}

const loaded = new Map();

function load(name) {
  if (!loaded.has(name)) {
    // A shard is named by its content, so only the index can be out of date.
    const cache = name === "index.json" ? "no-cache" : "default";
    loaded.set(name, fetch(new URL("_search/" + name, siteRoot), {cache}).then(answer => answer.json()));
  }
  return loaded.get(name);
}

// shardsWith names the shards that may hold a key with the prefix.
function shardsWith(index, prefix) {
  const start = Math.max(index.shards.findLastIndex(([first]) => first < prefix), 0);
  return index.shards.slice(start).filter(([first]) => first < prefix || first.startsWith(prefix)).map(([, name]) => name);
}

// findFiles returns the paths that fit best, by PUBLISHER/NAME, and whether it had to leave some unread.
async function findFiles(index, query) {
  const names = query.text.split("/").reverse();
  const lookups = [shardsWith(index, names.join("/") + "/")];
  if (names[0].length >= minPrefix) lookups.push(shardsWith(index, names[0]));
  const shards = await Promise.all([...new Set(lookups.flatMap(lookup => lookup.slice(0, maxShards)))].map(load));
  const best = new Map();
  for (const [owner, paths] of shards.flatMap(Object.entries)) {
    for (const path of paths) {
      const rank = rankPath(query, path.toLowerCase());
      if (rank < (best.get(owner)?.rank ?? noMatch)) best.set(owner, {rank, files: []});
      if (rank === best.get(owner)?.rank) best.get(owner).files.push(path);
    }
  }
  return {best, partial: lookups.some(lookup => lookup.length > maxShards)};
}

async function find(query) {
  const index = await load("index.json");
  const {best, partial} = await findFiles(index, query);
  const hits = [];
  for (const [publisher, name, version, summary, state] of index.packages) {
    if (query.publisher && query.publisher !== publisher) continue;
    const {rank = noMatch, files = []} = best.get(publisher + "/" + name) ?? {};
    const hit = {publisher, name, version, summary, state, files, link: pageOf(publisher, name, "latest")};
    hit.rank = Math.min(rank, rankName(query, hit));
    if (hit.rank !== noMatch) hits.push(hit);
  }
  hits.sort((a, b) => a.rank - b.rank || !!a.state - !!b.state || compare(a.name, b.name) || compare(a.publisher, b.publisher));
  return {hits, partial, severalPublishers: index.packages.some(([publisher]) => publisher !== index.packages[0][0])};
}

function pageOf(publisher, name, version) {
  return `${siteRoot.pathname}${publisher}/package/${name.replaceAll("+", "%2B")}@${version.replace(":", "_")}.html`;
}

// isVersionOf reports whether a version is one that the prefix stands for: 1.2.3-4 is one of 1.2.
function isVersionOf(version, prefix) {
  const parts = text => text.match(/^([^,:-]*)(?:,[^:-]*)?(?:-([^:]*))?(?::(.*))?$/)?.slice(1) ?? [text];
  const have = parts(version);
  return parts(prefix).every((part, i) => !part || (have[i] + ".").startsWith(part + "."));
}

// leadToVersion makes a hit show the newest version that begins as the one asked for. The index has
// only the newest of each package, so the others are read from the package's page.
async function leadToVersion(hit, wanted) {
  const page = new DOMParser().parseFromString(await (await fetch(hit.link)).text(), "text/html");
  const version = [...page.querySelectorAll("[data-version]")].map(row => row.dataset.version).find(v => isVersionOf(v, wanted));
  if (!version) {
    hit.note = `There is no version ${wanted}.`;
    return;
  }
  const newest = hit.version;
  hit.link = pageOf(hit.publisher, hit.name, version);
  hit.version = version.split(":")[0];
  if (hit.version !== newest) {
    hit.state = "";
    hit.note = `The newest version is ${newest}.`;
  }
}

function describeFiles(files) {
  if (files.length === 0) return "";
  return "/" + files.sort()[0] + (files.length > 1 ? ` and ${files.length - 1} more` : "");
}

const form = document.getElementById("search");
const results = document.getElementById("results");

// fill sets the text of an element, and hides it if there is none.
function fill(element, text) {
  element.textContent = text;
  element.hidden = !text;
}

function rowOf(hit, showPublisher) {
  const row = document.getElementById("result").content.cloneNode(true);
  row.querySelector("a").href = hit.link;
  fill(row.querySelector("a"), hit.name);
  fill(row.querySelector(".version"), hit.version);
  fill(row.querySelector(".badge"), hit.state);
  fill(row.querySelector(".publisher"), showPublisher ? hit.publisher : "");
  fill(row.querySelector(".about"), hit.summary);
  fill(row.querySelector(".note"), hit.note ?? describeFiles(hit.files));
  return row;
}

// answer returns what to show for one page of a query.
async function answer(typed, wantedPage) {
  const query = parse(typed);
  query.publisher ||= form.dataset.publisher;
  const {hits, partial, severalPublishers} = await find(query);
  const last = Math.max(Math.ceil(hits.length / resultsLength), 1);
  const page = Math.min(Math.max(wantedPage, 1), last);
  const shown = hits.slice((page - 1) * resultsLength, page * resultsLength);
  if (query.version) {
    await Promise.all(shown.filter(hit => hit.rank <= lastOfName).map(hit => leadToVersion(hit, query.version)));
  }
  let remark = hits.length === 0 ? "No package or file matches." : "";
  if (partial) remark = "Many files have a name like this, and only some were searched. Give more of the name or its path.";
  const rows = shown.map(hit => rowOf(hit, severalPublishers && !form.dataset.publisher));
  return {count: String(hits.length), remark, rows, prev: page > 1 && page - 1, next: page < last && page + 1};
}

// show makes the page fit its address, which holds the whole state, so that Back and a reload restore it.
async function show() {
  const address = location.search;
  const parameters = new URLSearchParams(address);
  const typed = parameters.get("q")?.trim() ?? "";
  let view = {count: "", remark: "", rows: []};
  results.ariaBusy = "true";
  try {
    if (typed) view = await answer(typed, parseInt(parameters.get("page")) || 1);
  } catch {
    loaded.clear(); // a new export may have replaced the shards
    view.remark = "The search index could not be loaded. Try again. It needs a web server, and does not work from a folder.";
  }
  if (address !== location.search) return; // more was typed in the meantime
  fill(document.getElementById("found"), view.count);
  fill(document.getElementById("remark"), view.remark);
  results.querySelector("ul").replaceChildren(...view.rows);
  for (const link of results.querySelectorAll(".pager a")) {
    link.hidden = !view[link.rel];
    link.href = "?" + new URLSearchParams({q: typed, page: view[link.rel]});
  }
  results.hidden = !typed;
  results.ariaBusy = "false";
  document.getElementById("listing").hidden = Boolean(typed);
}

function search(event) {
  event.preventDefault();
  history.replaceState(null, "", form.q.value ? "?" + new URLSearchParams({q: form.q.value}) : location.pathname);
  show();
}

form.q.value = new URLSearchParams(location.search).get("q") ?? "";
form.addEventListener("input", search);
form.addEventListener("submit", search);
show();

/** The style sheet of the page at /docs. */

export const STYLE: string = `
:root {
  color-scheme: light dark;
  --text: #1c2128; --faint: #59636e; --line: #d8dee4; --paper: #fff; --shade: #f6f8fa;
  --get: #0a5cc2; --post: #1a7f37; --put: #8a5a00; --patch: #7a3fd1; --delete: #c2222e;
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --text: #e6edf3; --faint: #9ba6b2; --line: #333b45; --paper: #0f1318; --shade: #181e26;
    --get: #6cb0ff; --post: #56d070; --put: #e0b040; --patch: #c09bff; --delete: #ff8078;
  }
}
* { box-sizing: border-box }
body {
  margin: 0; display: grid; grid-template-columns: 14rem minmax(0, 1fr);
  font: 15px/1.5 system-ui, sans-serif; color: var(--text); background: var(--paper);
}
nav {
  position: sticky; top: 0; height: 100vh; overflow: auto; padding: 1.5rem 1rem;
  background: var(--shade); border-right: 1px solid var(--line);
}
nav a { display: block; padding: .2rem .5rem; color: inherit; text-decoration: none; overflow-wrap: anywhere }
nav a:hover { color: var(--get) }
nav hr { border: 0; border-top: 1px solid var(--line) }
main { max-width: 66rem; padding: 1.5rem 2rem 4rem }
h1 { margin: 0; font-size: 1.7rem }
h2 { margin: 2.2rem 0 .6rem; font-size: 1.25rem }
h3 { margin: 1.2rem 0 .3rem; font-size: .78rem; letter-spacing: .05em; text-transform: uppercase; color: var(--faint) }
p { margin: .4rem 0 }
a { color: var(--get) }
code, pre, input, textarea, select, .method { font: 13px/1.5 var(--mono) }
code, .text { overflow-wrap: anywhere }
small, .faint { color: var(--faint); font-weight: normal }
.text { white-space: pre-line }
summary { cursor: pointer }
.card { margin: .4rem 0; border: 1px solid var(--line); border-radius: 6px }
.card > summary { display: flex; flex-wrap: wrap; gap: 0 .8rem; align-items: baseline; padding: .5rem .8rem }
.card > summary:hover, .card[open] > summary { background: var(--shade); border-radius: 6px }
.card > summary .faint { margin-left: auto }
.card > :not(summary) { padding: .2rem .8rem .8rem }
.method { width: 4rem; font-weight: bold; text-transform: uppercase }
.get { color: var(--get) } .post { color: var(--post) } .put { color: var(--put) }
.patch { color: var(--patch) } .delete { color: var(--delete) }
.row { display: grid; grid-template-columns: 12rem minmax(0, 1fr); gap: .2rem 1rem; align-items: baseline; padding: .35rem 0; border-top: 1px solid var(--line) }
.row.input { grid-template-columns: 12rem minmax(0, 1fr) 15rem }
.row.status { grid-template-columns: 4rem minmax(0, 1fr) }
.nested { margin-left: .3rem; padding-left: 1rem; border-left: 2px solid var(--line) }
.more > summary { padding: .35rem 0; color: var(--get) }
.flag { padding: 0 .4rem; border: 1px solid var(--line); border-radius: 1rem; font-size: 12px; color: var(--faint); white-space: nowrap }
input, textarea, select { width: 100%; padding: .25rem .5rem; border: 1px solid var(--line); border-radius: 4px; color: inherit; background: var(--paper) }
select { width: auto; max-width: 100%; margin: .4rem 0 }
[data-type] > .text { margin-bottom: .4rem }
textarea { display: block; margin-top: .6rem; resize: vertical }
button { margin-top: .8rem; padding: .35rem 1.2rem; border: 0; border-radius: 4px; font: inherit; color: var(--paper); background: var(--get); cursor: pointer }
pre { max-height: 26rem; margin: .8rem 0 0; padding: .8rem; overflow: auto; border-radius: 4px; background: var(--shade) }
pre:empty { display: none }
.credentials { display: block; max-width: 34rem; margin-top: 1rem }
@media (max-width: 56rem) {
  body { display: block }
  nav { position: static; height: auto; display: flex; flex-wrap: wrap; padding: .5rem; border: 0 }
  nav hr { display: none }
  main { padding: 1rem }
  .row, .row.input { grid-template-columns: minmax(0, 1fr) }
  .card > summary .faint { display: none }
}
`

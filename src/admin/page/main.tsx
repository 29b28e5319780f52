import { render } from 'preact'

render(<h1>Admin</h1>, document.getElementById('app') as HTMLElement)

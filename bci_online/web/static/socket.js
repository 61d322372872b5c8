// A WebSocket to this page's server that comes back by itself.
export function connect(path, onMessage, onChange = () => {}) {
  let socket;
  const open = () => {
    socket = new WebSocket(`ws://${location.host}${path}`);
    socket.onmessage = (event) => onMessage(JSON.parse(event.data));
    socket.onopen = () => onChange(true);
    socket.onclose = () => {
      onChange(false);
      setTimeout(open, 1000);
    };
  };
  open();
  return (request) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(request));
}

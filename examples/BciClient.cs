// A client of the bci-online daemon, for Unity (not WebGL) and any other .NET. docs/games.md says how to use it.
//
//   readonly BciClient bci = new BciClient();
//   void Awake() { Application.runInBackground = true; } // or Unity stops calling Update when it loses the focus
//   void Start() { bci.Command += (label, confidence) => Jump(label); }
//   void Update() { bci.Poll(); }
//   void OnDestroy() { bci.Dispose(); }
//
// Use it from one thread. Events fire, and requests end, inside Poll, with one exception: if Poll is not called for
// 1.5 s while a command is held, Released fires on a timer's thread. A listener that throws there, as Unity's own
// functions do, is called again by the next Poll.

using System;
using System.Collections;
using System.Collections.Concurrent;
using System.Collections.Generic;
using System.Diagnostics;
using System.Globalization;
using System.IO;
using System.Linq;
using System.Net.WebSockets;
using System.Runtime.ExceptionServices;
using System.Text;
using System.Text.RegularExpressions;
using System.Threading;
using System.Threading.Tasks;
// Its values are null, bool, double, string, List<object> or another such dictionary.
using Message = System.Collections.Generic.Dictionary<string, object>;

public sealed class BciClient : IDisposable
{
    const double StaleS = 1.0; // a message that is older is not acted on
    const double SilenceS = 1.5; // a status comes twice a second
    const double PatienceS = 2.0; // with a silent connection
    const double RetryS = 0.5;
    const double SettleS = 0.25; // until a new connection has shown how the two clocks differ
    const double DriftS = 2e-4; // allowed between the clocks, for each status
    const double AxisS = 0.25; // for which a score's axis counts
    const double Never = double.PositiveInfinity;

    /// <summary>A task and its confidence. Each command gets one release, whatever goes wrong.</summary>
    public event Action<string, double> Command;
    public event Action<string> Released;
    public event Action<string, string> StateChanged;
    /// <summary>During Choose and Write: the options that each task now stands for, and the seconds to read them.</summary>
    public event Action<Dictionary<string, string[]>, double> RoundBegan;
    /// <summary>Any other topic of the daemon, such as "text".</summary>
    public event Action<Message> Heard;

    /// <summary>One of the daemon's states, or "disconnected", "silent" or "unusable".</summary>
    public string State { get; private set; } = "disconnected";
    public string Reason { get; private set; } = "";
    /// <summary>The task whose command has fired and which still goes on, or null.</summary>
    public string Held { get; private set; }
    /// <summary>From -1 (the first task) to 1, smooth, and 0 at rest or whenever no command could come.</summary>
    public double Axis => State == "decoding" && Now < axisUntil ? axis : 0;
    /// <summary>Let commands count even if the model has not been shown to beat chance.</summary>
    public bool AllowUnusable { get; set; }

    readonly Uri url;
    readonly Stopwatch watch = Stopwatch.StartNew();
    readonly Dictionary<string, TaskCompletionSource<Message>> waiting =
        new Dictionary<string, TaskCompletionSource<Message>>();
    readonly object turn = new object(); // which Poll and the watchdog take
    readonly Timer watchdog;
    readonly Queue<Action> owed = new Queue<Action>(); // calls of listeners that failed on the watchdog's thread
    Exception thrown; // by a listener, during this Poll
    Message progress = new Message();
    Connection connection;
    int lastId;
    bool disposed;
    double ahead; // our clock less the daemon's
    double trustFrom = Never, silentAt = Never, redialAt, polledAt, axis, axisUntil;

    public BciClient(string url = "ws://127.0.0.1:8765/ws")
    {
        this.url = new Uri(url);
        watchdog = new Timer(_ => Watch(), null, 100, 100);
    }

    double Now => watch.Elapsed.TotalSeconds;
    string Absence =>
        $"No daemon answers at {url}. Run bci-serve --websocket --control, or choose an amplifier in bci-start.";

    /// <summary>A task's evidence. A command fires at 1.</summary>
    public double Progress(string task) => progress.ContainsKey(task) ? (double)progress[task] : 0;

    /// <summary>Say that you have just asked the player for a task, or for "rest".</summary>
    public Task<Message> Cue(string task, double? seconds = null) =>
        Request("cue", seconds == null ? (object)task : new Message { ["task"] = task, ["seconds"] = seconds });

    /// <summary>Which task does the player do from now on? The reply's "label" may be null.</summary>
    public Task<Message> Decide(double seconds = 4, double confidence = 0.9) =>
        Request("decide", new Message { ["seconds"] = seconds, ["confidence"] = confidence });

    /// <summary>Let the player pick an option. The reply's "option" may be null. With one option, it waits until
    /// the player follows the rounds, and so wakes your game.</summary>
    public Task<Message> Choose(IEnumerable<string> options, Message settings = null) =>
        Request("choose", new Message(settings ?? new Message()) { ["options"] = options });

    /// <summary>Let the player write. The reply has the "text", and whether it is "done".</summary>
    public Task<Message> Write(string language = "en", Message settings = null) =>
        Request("write", new Message(settings ?? new Message()) { ["language"] = language });

    /// <summary>It fails with the reason. Nothing is kept for later, when it would be out of date.</summary>
    public Task<Message> Request(string action, object value = null)
    {
        if (connection == null || !connection.IsOpen) return Task.FromException<Message>(new IOException(Absence));
        var id = (++lastId).ToString(CultureInfo.InvariantCulture);
        connection.Send(Json.Write(new Message { ["id"] = id, ["action"] = action, ["value"] = value }));
        return (waiting[id] = new TaskCompletionSource<Message>()).Task;
    }

    /// <summary>Call it every frame. If a listener throws, so does Poll, once all the others have been told.</summary>
    public void Poll() => TakeTurn(Receive);

    public void Dispose()
    {
        disposed = true;
        watchdog.Dispose();
        TakeTurn(() => HangUp("The client was closed."));
    }

    void TakeTurn(Action work)
    {
        lock (turn)
        {
            polledAt = Now;
            while (owed.Count > 0) Try(owed.Dequeue());
            work();
            var first = thrown;
            thrown = null;
            if (first != null) ExceptionDispatchInfo.Capture(first).Throw();
        }
    }

    void Try(Action call)
    {
        try { call(); }
        catch (Exception error) { thrown = thrown ?? error; }
    }

    /// <summary>One listener's mistake must not cost another its release.</summary>
    void Raise<T>(T listeners, Action<T> call) where T : class
    {
        foreach (var listener in Each(listeners)) Try(() => call(listener));
    }

    static IEnumerable<T> Each<T>(T listeners) where T : class =>
        (listeners as Delegate)?.GetInvocationList().Cast<T>() ?? Enumerable.Empty<T>();

    /// <summary>A game that has stopped polling cannot know that the task goes on.</summary>
    void Watch()
    {
        if (!Monitor.TryEnter(turn)) return;
        try
        {
            var label = Held;
            if (label == null || Now - polledAt < SilenceS) return;
            Held = null;
            foreach (var listener in Each(Released))
            {
                try { listener(label); }
                catch (Exception) { owed.Enqueue(() => listener(label)); }
            }
        }
        finally { Monitor.Exit(turn); }
    }

    void Receive()
    {
        if (Now > silentAt)
        {
            silentAt = Never;
            redialAt = Now + PatienceS;
            SetState("silent", "Nothing up to date has come from the daemon.");
        }
        string text;
        while (connection != null && connection.Inbox.TryDequeue(out text)) Hear((Message)Json.Read(text));
        // A new connection has no backlog, so it also sets our clock right after a computer has slept.
        if (connection != null && (connection.HasEnded || Now >= redialAt)) HangUp(Absence);
        else if (connection == null && Now >= redialAt && !disposed) Dial();
    }

    void Dial()
    {
        ahead = trustFrom = Never;
        redialAt = Now + 2 * PatienceS;
        connection = new Connection(url);
    }

    void HangUp(string reason)
    {
        connection?.Close();
        connection = null;
        silentAt = Never;
        redialAt = Now + RetryS;
        var unanswered = waiting.Values.ToList();
        waiting.Clear();
        SetState("disconnected", reason);
        foreach (var request in unanswered) request.SetException(new IOException(reason));
    }

    void Hear(Message message)
    {
        var type = (string)message["type"];
        if (type == "reply")
        {
            Answer(message);
            return;
        }
        double now = Now, time = (double)message["time"];
        trustFrom = Math.Min(trustFrom, now + SettleS);
        if (type == "status") ahead = Math.Min(ahead + DriftS, now - time);
        double age = now - ahead - time;
        bool fresh = now >= trustFrom && age <= StaleS;

        switch (type)
        {
            case "release":
                Release();
                return;
            case "command":
                if (!fresh || State != "decoding") return;
                Release();
                Held = (string)message["label"];
                Raise(Command, listener => listener((string)message["label"], (double)message["confidence"]));
                return;
            case "round":
                var sides = ((Message)message["sides"]).ToDictionary(
                    side => side.Key, side => ((List<object>)side.Value).Cast<string>().ToArray());
                Raise(RoundBegan, listener => listener(sides, (double)message["reading_s"]));
                return;
            case "score":
                if (!fresh || State != "decoding") return;
                progress = (Message)message["progress"];
                axis = (double)message["axis"];
                axisUntil = now + AxisS;
                break;
            case "status":
                if (!fresh) return;
                silentAt = now - age + SilenceS;
                redialAt = Never;
                if ((string)message["state"] == "decoding" && !(bool)message["usable"] && !AllowUnusable)
                    SetState("unusable", "The model has not been shown to beat chance. Train it more.");
                else
                    SetState((string)message["state"], (string)message["reason"]);
                break;
        }
        Raise(Heard, listener => listener(message));
    }

    void Answer(Message reply)
    {
        object id;
        TaskCompletionSource<Message> request;
        if (!reply.TryGetValue("id", out id) || !waiting.TryGetValue(id as string ?? "", out request)) return;
        waiting.Remove((string)id);
        if ((bool)reply["ok"]) request.SetResult(reply);
        else request.SetException(new InvalidOperationException((string)reply["error"]));
    }

    void SetState(string state, string reason)
    {
        if (state == State && reason == Reason) return;
        State = state;
        Reason = reason;
        if (state != "decoding")
        {
            progress = new Message();
            Release();
        }
        Raise(StateChanged, listener => listener(state, reason));
    }

    void Release()
    {
        var label = Held;
        Held = null;
        if (label != null) Raise(Released, listener => listener(label));
    }

    /// <summary>One WebSocket, which is read and written on the thread pool.</summary>
    sealed class Connection
    {
        const int Backlog = 1000; // messages; a game that has stopped polling is cut off

        public readonly ConcurrentQueue<string> Inbox = new ConcurrentQueue<string>();
        readonly ClientWebSocket socket = new ClientWebSocket();
        readonly CancellationTokenSource closing = new CancellationTokenSource();
        readonly Task reading;
        Task writing = Task.CompletedTask;

        public Connection(Uri url) { reading = Task.Run(() => Read(url)); }

        public bool IsOpen => socket.State == WebSocketState.Open;
        public bool HasEnded => reading.IsCompleted || writing.IsFaulted;

        public void Send(string text)
        {
            var bytes = new ArraySegment<byte>(Encoding.UTF8.GetBytes(text));
            writing = writing.ContinueWith(
                _ => socket.SendAsync(bytes, WebSocketMessageType.Text, true, closing.Token), TaskScheduler.Default
            ).Unwrap();
        }

        public void Close() { closing.Cancel(); }

        async Task Read(Uri url)
        {
            var buffer = new byte[8192];
            var message = new MemoryStream();
            try
            {
                socket.Options.Proxy = null;
                await socket.ConnectAsync(url, closing.Token);
                while (Inbox.Count < Backlog)
                {
                    var part = await socket.ReceiveAsync(new ArraySegment<byte>(buffer), closing.Token);
                    if (part.MessageType == WebSocketMessageType.Close) break;
                    message.Write(buffer, 0, part.Count);
                    if (!part.EndOfMessage) continue;
                    Inbox.Enqueue(Encoding.UTF8.GetString(message.ToArray()));
                    message.SetLength(0);
                }
            }
            catch (Exception) { } // whatever the cause, Poll sees the end and connects anew
            finally { socket.Dispose(); }
        }
    }

    /// <summary>Unity's own JSON reads no dictionaries. This reads only what is well formed, as the daemon's is.</summary>
    static class Json
    {
        static readonly Regex Token = new Regex(@"""(?:[^""\\]|\\.)*""|[{}\[\]]|[^\s,:{}\[\]""]+");

        public static object Read(string text) =>
            Read(new Queue<string>(Token.Matches(text).Cast<Match>().Select(match => match.Value)));

        static object Read(Queue<string> tokens)
        {
            var token = tokens.Dequeue();
            switch (token[0])
            {
                case '{':
                    var fields = new Message();
                    while (tokens.Peek() != "}") fields.Add((string)Read(tokens), Read(tokens));
                    tokens.Dequeue();
                    return fields;
                case '[':
                    var items = new List<object>();
                    while (tokens.Peek() != "]") items.Add(Read(tokens));
                    tokens.Dequeue();
                    return items;
                case '"': return Regex.Unescape(token.Substring(1, token.Length - 2));
                case 't': return true;
                case 'f': return false;
                case 'n': return null;
                default: return double.Parse(token, CultureInfo.InvariantCulture);
            }
        }

        public static string Write(object value)
        {
            if (value == null) return "null";
            if (value is bool) return (bool)value ? "true" : "false";
            if (value is string)
                return '"' + Regex.Replace((string)value, @"[""\\\x00-\x1f]", m => $"\\u{(int)m.Value[0]:x4}") + '"';
            if (value is Message)
                return "{" + string.Join(",", ((Message)value).Select(f => Write(f.Key) + ":" + Write(f.Value))) + "}";
            if (value is IEnumerable) return "[" + string.Join(",", ((IEnumerable)value).Cast<object>().Select(Write)) + "]";
            return Convert.ToString(value, CultureInfo.InvariantCulture);
        }
    }
}

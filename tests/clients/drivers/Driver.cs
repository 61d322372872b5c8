// As driver.mjs.
using System;
using System.Collections.Generic;
using System.Globalization;
using System.IO;
using System.Linq;
using System.Threading;
using System.Threading.Tasks;

static class Driver
{
    static void Main(string[] arguments)
    {
        CultureInfo.DefaultThreadCurrentCulture = new CultureInfo("de-DE"); // which writes 2.5 as 2,5
        var bci = new BciClient(arguments[0]);
        bci.StateChanged += (state, reason) => Console.WriteLine($"state {state}");
        bci.Command += (label, confidence) => Console.WriteLine($"command {label} held {bci.Held}");
        bci.Released += label => { throw new FormatException("a listener's mistake"); };
        bci.Released += label => Console.WriteLine($"release {label} held {bci.Held}");
        bci.RoundBegan += (sides, readingS) => Console.WriteLine($"round {sides.Values.Sum(side => side.Length)}");
        bci.Heard += message => { if ((string)message["type"] == "text") Console.WriteLine($"text {message["text"]}"); };
        for (; ; Thread.Sleep(50))
        {
            try { bci.Poll(); }
            catch (FormatException) { }
            if (!File.Exists(arguments[1])) continue;
            var order = File.ReadAllText(arguments[1]).Split('=');
            File.Delete(arguments[1]);
            if (order[0] == "cue") Report("cue", "state", bci.Cue(order[1], 2.5));
            if (order[0] == "decide") Report("decide", "label", bci.Decide(3));
            if (order[0] == "choose") Report("choose", "option", bci.Choose(new[] { "no", order[1] }));
            if (order[0] == "axis") Console.WriteLine($"axis: {Math.Sign(bci.Axis)}");
            if (order[0] == "wake") Report("wake", "option", bci.Choose(new[] { "wake" }));
            if (order[0] == "cancel") Report("cancel", "ok", bci.Request("cancel"));
            if (order[0] == "write")
                Report("write", "text", bci.Write("en", new Dictionary<string, object> { ["text"] = order[1] }));
            if (order[0] == "stall")
            {
                Thread.Sleep(2500);
                Console.WriteLine("polling again");
            }
        }
    }

    static async void Report(string action, string field, Task<Dictionary<string, object>> request)
    {
        try { Console.WriteLine($"{action}: {(await request)[field]}"); }
        catch (Exception error) { Console.WriteLine($"refused: {error.Message}"); }
    }
}

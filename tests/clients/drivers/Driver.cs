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
        bci.Released += label => Console.WriteLine($"release {label} held {bci.Held}");
        bci.RoundBegan += (sides, readingS) => Console.WriteLine($"round {sides.Values.Sum(side => side.Length)}");
        for (; ; Thread.Sleep(50))
        {
            bci.Poll();
            if (!File.Exists(arguments[1])) continue;
            var order = File.ReadAllText(arguments[1]).Split('=');
            File.Delete(arguments[1]);
            if (order[0] == "cue") Report("cue", "state", bci.Cue(order[1], 2.5));
            if (order[0] == "decide") Report("decide", "label", bci.Decide(3));
            if (order[0] == "choose") Report("choose", "option", bci.Choose(new[] { "no", order[1] }));
        }
    }

    static async void Report(string action, string field, Task<Dictionary<string, object>> request)
    {
        try { Console.WriteLine($"{action}: {(await request)[field]}"); }
        catch (Exception error) { Console.WriteLine($"refused: {error.Message}"); }
    }
}

using System.Runtime.InteropServices;

namespace Espp.Placement.Common;

internal static class DictionaryExtensions
{
    public static TValue GetOrAdd<TKey, TValue>(this Dictionary<TKey, TValue> dictionary, TKey key)
        where TKey : notnull
        where TValue : class, new() => CollectionsMarshal.GetValueRefOrAddDefault(dictionary, key, out _) ??= new();

    public static void RemoveWhere<TKey, TValue>(this Dictionary<TKey, TValue> dictionary, Func<TKey, TValue, bool> predicate)
        where TKey : notnull
    {
        foreach (var (key, value) in dictionary)
        {
            if (predicate(key, value))
            {
                dictionary.Remove(key);
            }
        }
    }
}
